// The /docs page: Swagger UI for the service's OpenAPI document.

import { FROM_THIS_PAGE, request } from "./lib/api.js";

const spec = await (await request("openapi.json")).json();
// The page knows its own address, even behind a proxy that tells the service nothing.
spec.servers = [{ url: new URL(".", location.href).href.slice(0, -1) }];

SwaggerUIBundle({
  spec,
  domNode: document.querySelector("main"),
  deepLinking: true,
  validatorUrl: null,
  requestInterceptor: (sent) => ({ ...sent, headers: { ...sent.headers, ...FROM_THIS_PAGE } }),
});
