# Only pnpm reads this. It runs no dependency's install script, which none here needs, and would otherwise fail for that.
strictDepBuilds: false
packages: [.]
