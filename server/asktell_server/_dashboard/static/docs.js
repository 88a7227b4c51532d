// Swagger UI, pointed at wherever this page came from, so that it works behind a proxy's prefix.

const spec = await (await fetch("openapi.json")).json();
spec.servers = [{ url: new URL(".", location).href.slice(0, -1) }];
SwaggerUIBundle({ spec, dom_id: "#api", validatorUrl: null });
