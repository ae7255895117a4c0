/** The audit log: who did what and when, newest first. */

import { api } from "../api/client.js";
import { cohortHref, modelHref } from "../router.js";
import { checkNames } from "../trust/items.js";
import { actionButton } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { DASH, dateTime, modelOptions, modelTitle } from "../ui/format.js";
import { page } from "../ui/layout.js";
import { emptyState } from "../ui/states.js";
import { stacked, table } from "../ui/table.js";

/** @import { AuditEntry, FitSpec, TrustItem } from "../api/types.js" */

const PAGE = 50;

/** @param {AuditEntry} entry */
function particulars({ details, endpoint_title }) {
  const parts = Object.entries(details).map(([name, value]) => {
    if (name === "spec") {
      const spec = /** @type {FitSpec} */ (value);
      return `${modelTitle({ ...spec, endpoint_title: endpoint_title ?? "" })}, ${modelOptions(spec)}`;
    }
    if (name === "trust") {
      const statuses = Object.entries(/** @type {Record<string, string>} */ (value));
      return statuses.map(([check, status]) => `${check.replaceAll("_", "-")} ${status}`).join(", ");
    }
    if (name === "red_items")
      return `red items: ${checkNames(/** @type {TrustItem["check"][]} */ (value)) || "none"}`;
    return `${name.replaceAll("_", " ")}: ${typeof value === "object" ? JSON.stringify(value) : value}`;
  });
  return parts.length ? parts.map((part) => el("div", { class: "detail particular" }, part)) : DASH;
}

/** @param {import("../router.js").Visit} visit */
export async function auditView({ query, setTitle }) {
  const subject = query.get("subject") ?? "";
  const [models, cohorts] = await Promise.all([api.models(), api.cohorts()]);
  setTitle("Audit log");
  const known = new Map([
    ...models.map((model) => /** @type {const} */ ([model.id, [modelTitle(model), modelHref(model.id)]])),
    ...cohorts.map(({ id, name }) => /** @type {const} */ ([id, [name, cohortHref(id)]])),
  ]);
  /** @param {AuditEntry} entry What has been deleted keeps its ID only. */
  function about(entry) {
    const [name, href] = known.get(entry.subject) ?? [];
    const id = el("a", { href: `#/audit?${new URLSearchParams({ subject: entry.subject })}` }, entry.subject);
    return stacked(name && el("a", { href }, name), id);
  }

  /** @type {AuditEntry[]} */
  const entries = [];
  const [list, outcome] = [el("div"), el("div")];
  const older = actionButton("Show older entries", outcome, load);
  async function load() {
    const found = await api.audit(PAGE, entries.at(-1)?.number, subject);
    entries.push(...found);
    older.hidden = found.length < PAGE;
    const rows = table(
      "Audit log",
      [
        { heading: "No.", cell: ({ number }) => String(number) },
        { heading: "When", cell: ({ at }) => el("span", { class: "unbroken" }, dateTime(at)) },
        { heading: "Who", cell: ({ actor }) => actor },
        { heading: "What", cell: ({ action }) => el("span", { class: "unbroken" }, action) },
        { heading: "About", cell: about },
        { heading: "Details", cell: particulars },
      ],
      entries,
    );
    fill(list, entries.length ? rows : emptyState("No entry", "Uploads, fits and approvals will show here."));
  }
  await load();
  return page(
    {
      title: "Audit log",
      lead: subject
        ? `Only the entries about ${known.get(subject)?.[0] ?? subject}.`
        : "Who did what and when. Entries cannot be changed, and hold no patient data. Choose an ID for its history.",
      actions: subject && el("a", { class: "button", href: "#/audit" }, "Show every entry"),
    },
    el("div", { class: "card stack" }, list, outcome, el("div", {}, older)),
  );
}
