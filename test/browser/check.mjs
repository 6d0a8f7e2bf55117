// `npm run check:browser`: the shop's page, CORS and Google's grpc-web client, in Chromium.
import './shop-page.mjs';
import './cross-origin.mjs';
import './grpc-web-client.mjs';
