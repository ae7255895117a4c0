import { api } from "./api/client.js";
import { startRouter } from "./router.js";
import { ROUTES, SECTIONS } from "./routes.js";
import { byId, el } from "./ui/dom.js";
import { connectThemeButton } from "./ui/theme.js";

connectThemeButton(byId("theme"));

// A file that misses a drop zone would otherwise replace the page.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());

startRouter(ROUTES, byId("view"), (route) => {
  const links = SECTIONS.map(({ label, href }) =>
    el("a", { href, "aria-current": label === route?.section ? "true" : null }, label),
  );
  byId("sections").replaceChildren(...links);
});

api.health().then(
  ({ version }) => {
    byId("version").textContent = `isorisk ${version}`;
  },
  () => {
    // The view reports an unreachable server.
  },
);
