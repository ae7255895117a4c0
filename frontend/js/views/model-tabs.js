/** A ready model's pages. A new one is a module and a line here; it is served at `#/models/ID/NAME`. */

import { diagnosticsTab } from "../diagnostics/diagnostics.js";
import { familiesTab } from "../families/families.js";
import { mapsTab } from "../maps/maps-tab.js";
import { validationTab } from "../plans/validation-tab.js";
import { reportTab } from "../report/report-tab.js";
import { trustTab } from "../trust/trust-tab.js";
import { workspaceTab } from "../workspace/workspace.js";
import { detailsTab } from "./model-details.js";

/** @import { ReadyModel } from "../api/types.js" */
/**
 * @typedef {object} TabContext
 * @property {ReadyModel} model
 * @property {ReadyModel[]} models Every ready model, this one included.
 * @property {import("../router.js").Visit} visit
 */

/**
 * @typedef {object} Tab
 * @property {string} name
 * @property {string} label
 * @property {(context: TabContext) => Node | Promise<Node>} view
 * @property {boolean} [forPhysicists] A planner has no link to it.
 * @property {boolean} [openToLinks] A planner who is sent a link to it may see it all the same.
 */

/** @type {Tab[]} The planner's questions, which are always in view. */
export const PLANNING_TABS = [{ name: "", label: "Workspace", view: workspaceTab }];

/** @type {Tab[]} Whether to believe the model. These lie behind one link. */
export const ABOUT_TABS = [
  { name: "trust", label: "Trust", view: trustTab },
  { name: "details", label: "Details", view: detailsTab },
  { name: "diagnostics", label: "Diagnostics", view: diagnosticsTab },
  { name: "maps", label: "Maps", view: mapsTab, forPhysicists: true, openToLinks: true },
  { name: "families", label: "Families", view: familiesTab, forPhysicists: true },
  { name: "validation", label: "Validation", view: validationTab },
  { name: "report", label: "Report", view: reportTab },
];
