/** Every page. A new one is a module in views/ and a line here. */

import { auditView } from "./access/audit.js";
import { hasLogin, isPhysicist } from "./access/session.js";
import { protocolEditorView } from "./protocols/editor.js";
import { protocolsView } from "./protocols/list.js";
import { protocolView } from "./protocols/protocol.js";
import { addEntryView } from "./published/library/add.js";
import { entryView } from "./published/library/entry.js";
import { libraryView, quantecView } from "./published/library/list.js";
import { scorecardView } from "./scorecard/scorecard.js";
import { cohortView } from "./views/cohort.js";
import { cohortsView } from "./views/cohorts.js";
import { firstScreen } from "./views/first-screen.js";
import { homeView } from "./views/home.js";
import { modelView } from "./views/model.js";
import { uploadView } from "./views/upload.js";

/** The top bar's links. */
export const SECTIONS = [
  { label: "Scorecard", href: "#/", listed: () => true },
  { label: "Models", href: "#/models", listed: () => true },
  { label: "Published", href: "#/published", listed: () => true },
  { label: "Protocols", href: "#/protocols", listed: () => true },
  { label: "Cohorts", href: "#/cohorts", listed: isPhysicist },
  { label: "Audit log", href: "#/audit", listed: () => isPhysicist() && hasLogin() },
];

/** Links to a model's page of plans lead to the scorecard. */
function toScorecard() {
  location.replace("#/");
  return new Text();
}

/** @type {import("./router.js").Route[]} A page is a physicist's unless it is marked. */
export const ROUTES = [
  { path: "/", section: "Scorecard", view: firstScreen(scorecardView), forPlanners: true },
  { path: "/models/:id/plans", section: "Scorecard", view: toScorecard, forPlanners: true },
  { path: "/protocols", section: "Protocols", view: protocolsView, forPlanners: true },
  { path: "/protocols/new", section: "Protocols", view: protocolEditorView },
  { path: "/protocols/:id", section: "Protocols", view: protocolView, forPlanners: true },
  { path: "/protocols/:id/edit", section: "Protocols", view: protocolEditorView },
  { path: "/models", section: "Models", view: homeView, forPlanners: true },
  { path: "/models/:id", section: "Models", view: modelView, forPlanners: true },
  { path: "/models/:id/:tab", section: "Models", view: modelView, forPlanners: true },
  { path: "/published", section: "Published", view: libraryView, forPlanners: true },
  { path: "/published/quantec-constraints", section: "Published", view: quantecView, forPlanners: true },
  { path: "/published/add-model", section: "Published", view: addEntryView },
  { path: "/published/:id", section: "Published", view: entryView, forPlanners: true },
  { path: "/published/:id/:tab", section: "Published", view: entryView },
  { path: "/cohorts", section: "Cohorts", view: cohortsView },
  { path: "/cohorts/:id", section: "Cohorts", view: cohortView },
  { path: "/cohorts/:id/:tab", section: "Cohorts", view: cohortView },
  { path: "/upload", section: "Cohorts", view: uploadView },
  { path: "/audit", section: "Audit log", view: auditView },
];
