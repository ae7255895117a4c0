// Without `validatorUrl: null`, Swagger UI may ask an outside service for a badge.
globalThis.SwaggerUIBundle({
  url: "openapi.json",
  dom_id: "#swagger-ui",
  deepLinking: true,
  validatorUrl: null,
});
