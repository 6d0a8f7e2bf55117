import ts from 'typescript';

// Users only receive these, from the framework, so a new member breaks nobody.
const NOT_FOR_USERS_TO_IMPLEMENT = ['App', 'CallContext', 'ClientCall', 'TestApp', 'TestCall', 'Provider'];

const printer = ts.createPrinter({ removeComments: true });
const print = (node) => printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile());
const has = (node, modifier) => node.modifiers?.some((each) => each.getText() === modifier) ?? false;
const list = (nodes, show) => (nodes?.length ? `<${nodes.map(show).join(', ')}>` : '');
const typeParameters = (node) => list(node.typeParameters, print);
const signature = (node, result) => `${typeParameters(node)}(${node.parameters.map(print).join(', ')}) => ${result}`;
const VALUE = '(0 as never)';

/** Code that compiles only if what could be done with the `old` declaration can be done with the `now` one. */
export function claimsFor(name, old, now) {
  const claim = (code, about = name) => ({ about, code: `function claim${typeParameters(old)}() { ${code} }` });
  const self = name + list(old.typeParameters, (parameter) => parameter.name.text);

  if (ts.isImportDeclaration(old) || print(old) === print(now)) return [];
  if (ts.isFunctionDeclaration(old)) return [{ about: name, code: gives(name, signature(old, print(old.type))) }];
  if (ts.isVariableStatement(old)) return [claim(gives(name, print(old.declarationList.declarations[0].type)))];
  if (ts.isTypeAliasDeclaration(old)) {
    const type = print(old.type);
    const isSame = now.type && print(now.type) === type;
    return [claim(isSame ? `let named: ${self};` : takes(self, type) + keepsKeys(self, old.type))];
  }

  const bases = (old.heritageClauses ?? []).flatMap(({ types }) => types.map(print));
  const unchanged = new Set(now.members?.map(print));
  const changed = old.members.filter((member) => !unchanged.has(print(member)));
  return [
    claim(`let named: ${self};`),
    ...bases.map((base) => claim(`${gives(`${VALUE} as keyof ${base}`, `keyof ${self}`)}`, `${name} extends ${base}`)),
    ...changed.map((member) => claim(memberClaim(name, self, member), `${name}.${member.name?.getText() ?? 'new'}`)),
  ];
}

/** The value can stand where that type is expected. */
const gives = (value, type) => `{ const expected: ${type} = ${value}; }`;
/** The new type admits all that the old one did. */
const takes = (newType, oldType) => gives(`${VALUE} as ${oldType}`, newType);

/** An object type without one of its optional keys would still admit the old values, but not as literals. */
function keepsKeys(self, type) {
  const keys = (ts.isTypeLiteralNode(type) ? type.members : []).flatMap(({ name }) => name?.text ?? []);
  return keys.map((key) => gives(`'${key}'`, `keyof ${self}`)).join('');
}

function memberClaim(name, self, member) {
  if (ts.isConstructorDeclaration(member)) return gives(name, `abstract new ${signature(member, 'unknown')}`);
  if (!member.name) return gives(`${VALUE} as ${self}`, `{ ${print(member)} }`);
  const owner = has(member, 'static') ? name : `(${VALUE} as ${self})`;
  const value = owner + (ts.isIdentifier(member.name) ? '.' : '') + member.name.getText();
  const orAbsent = (type) => (member.questionToken ? `(${type}) | undefined` : type);
  if (ts.isMethodSignature(member) || ts.isMethodDeclaration(member)) {
    return gives(value, orAbsent(signature(member, print(member.type))));
  }
  const type = orAbsent(member.type ? print(member.type) : member.initializer.getText());
  // Users fill in an interface, and read from a class.
  if (ts.isInterfaceDeclaration(member.parent)) return `const value = ${value}; ${takes('typeof value', type)}`;
  const isWritable = ts.isPropertyDeclaration(member) && !has(member, 'readonly');
  return gives(value, type) + (isWritable ? `${value} = ${VALUE} as ${type};` : '');
}

/** The members that whoever implements the type would now have to add. */
export function newDuties(name, old, now) {
  if (!old.members || NOT_FOR_USERS_TO_IMPLEMENT.includes(name)) return [];
  const known = new Set(old.members.map((member) => member.name?.getText()));
  return (now.members ?? [])
    .filter((member) => !member.questionToken && (ts.isInterfaceDeclaration(now) || has(member, 'abstract')))
    .map((member) => member.name?.getText())
    .filter((key) => !known.has(key));
}
