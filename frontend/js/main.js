import { currentCaller, isPhysicist, onSessionEnd } from "./access/session.js";
import { account, signInView } from "./access/sign-in.js";
import { api } from "./api/client.js";
import { connectPatientBanner } from "./patient/banner.js";
import { homeButton, startRouter } from "./router.js";
import { ROUTES, SECTIONS } from "./routes.js";
import { byId, el, fill } from "./ui/dom.js";
import { emptyState } from "./ui/states.js";
import { connectThemeButton } from "./ui/theme.js";

connectThemeButton(byId("theme"));

// A file that misses a drop zone would otherwise replace the page.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());

const forPhysicists = () =>
  emptyState("This page is for physicists", "As a planner, you work with the approved models.", homeButton());

const showAnew = startRouter(ROUTES, byId("view"), async (route) => {
  const caller = await currentCaller();
  const links = SECTIONS.filter(({ listed }) => caller && listed()).map(({ label, href }) =>
    el("a", { href, "aria-current": label === route?.section && "true" }, label),
  );
  fill(byId("sections"), links);
  fill(byId("account"), account(caller));
  byId("patient").hidden = !caller;
  if (!caller) return signInView;
  return route && !route.forPlanners && !isPhysicist() ? forPhysicists : undefined;
});
onSessionEnd(showAnew);
connectPatientBanner(byId("patient"), showAnew);

api.health().then(
  ({ version }) => {
    byId("version").textContent = `isorisk ${version}`;
  },
  () => {
    // The view reports an unreachable server.
  },
);
