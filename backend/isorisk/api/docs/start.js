// The server does not know under which sub-path a proxy shows it, but this page does.
const servers = [{ url: new URL(".", location.href).href.slice(0, -1) }];

fetch("openapi.json")
  .then((response) => response.json())
  .then((spec) =>
    globalThis.SwaggerUIBundle({
      spec: { ...spec, servers },
      dom_id: "#swagger-ui",
      deepLinking: true,
      // Without this, Swagger UI may ask an outside service for a badge.
      validatorUrl: null,
    }),
  );
