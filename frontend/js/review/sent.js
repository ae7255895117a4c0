/** The server keeps neither files nor their names. The page does, in memory only, until it is reloaded. */

/** @import { Cohort } from "../api/types.js" */
/** @import { ChosenOptions } from "./reading-options.js" */
/** @typedef {{revision: number, files: File[], options: ChosenOptions, names: Record<string, string>}} Sent */

/** @type {Map<string, Sent>} By cohort. */
export const sentFiles = new Map();

/**
 * The cohort's last upload, if this page sent it.
 *
 * @param {Cohort[]} revisions Newest first.
 */
export function lastSent(revisions) {
  const last = revisions.find(({ change }) => change !== "choices");
  const sent = last && sentFiles.get(last.id);
  return sent?.revision === last?.revision ? sent : undefined;
}
