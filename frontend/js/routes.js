/** Every page. A new one is a module in views/ and a line here. */

import { auditView } from "./access/audit.js";
import { hasLogin, isPhysicist } from "./access/session.js";
import { cohortView } from "./views/cohort.js";
import { cohortsView } from "./views/cohorts.js";
import { homeView } from "./views/home.js";
import { modelView } from "./views/model.js";
import { uploadView } from "./views/upload.js";

/** The top bar's links. Every section but the models is a physicist's. */
export const SECTIONS = [
  { label: "Models", href: "#/", listed: () => true },
  { label: "Cohorts", href: "#/cohorts", listed: isPhysicist },
  { label: "Audit log", href: "#/audit", listed: () => isPhysicist() && hasLogin() },
];

/** @type {import("./router.js").Route[]} */
export const ROUTES = [
  { path: "/", section: "Models", view: homeView },
  { path: "/models/:id", section: "Models", view: modelView },
  { path: "/models/:id/:tab", section: "Models", view: modelView },
  { path: "/cohorts", section: "Cohorts", view: cohortsView },
  { path: "/cohorts/:id", section: "Cohorts", view: cohortView },
  { path: "/cohorts/:id/:tab", section: "Cohorts", view: cohortView },
  { path: "/upload", section: "Cohorts", view: uploadView },
  { path: "/audit", section: "Audit log", view: auditView },
];
