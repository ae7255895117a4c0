/** One version of a protocol: its goals, approval, other versions and files. */

import { approvalBadge, approvalText } from "../access/approval.js";
import { isPhysicist } from "../access/session.js";
import { navigate } from "../router.js";
import { actionButton, deleteButton } from "../ui/controls.js";
import { el } from "../ui/dom.js";
import { counted, date } from "../ui/format.js";
import { card, hint, page, syntheticBadge } from "../ui/layout.js";
import { table } from "../ui/table.js";
import { protocolHref, protocolsApi } from "./api.js";
import { evidenceCard } from "./evidence.js";
import { exportCard } from "./export.js";
import { courseText, goalsTable } from "./goals.js";
import { outcomeCard } from "./outcome.js";

/** @import { ProtocolInfo } from "../api/types.js" */

/** @type {(saved: ProtocolInfo, reload: () => void) => import("../ui/dom.js").Child} */
function approvalControls(saved, reload) {
  const { version, name, approval } = saved;
  const outcome = el("div");
  const inUse = saved.versions.find((each) => each.approval.state === "approved");
  async function approve() {
    if (inUse && !confirm(`Version ${inUse.version} is in use. Approve version ${version} in its place?`))
      return;
    await protocolsApi.approve(saved, Boolean(inUse));
    reload();
  }
  async function retire() {
    if (!confirm(`Retire version ${version} of ${name}? Planners lose it at once.`)) return;
    await protocolsApi.retire(saved);
    reload();
  }
  const remove = () => protocolsApi.remove(saved).then(() => navigate("#/protocols"));
  const isApproved = approval.state === "approved";
  const waiting = approval.first_by
    ? `First approval by ${approval.first_by}. Another physicist must give the second.`
    : "Two physicists must approve it.";
  return [
    approval.needs_two && !isApproved && hint(waiting),
    el(
      "div",
      { class: "actions" },
      isApproved
        ? actionButton("Retire", outcome, retire)
        : actionButton("Approve", outcome, approve, "primary"),
      !inUse && deleteButton("Delete the protocol", `Delete ${name}, with all its versions?`, remove),
    ),
    outcome,
  ];
}

/** @param {ProtocolInfo} saved */
const versionsTable = ({ id, version: shown, versions }) =>
  table(
    "Versions",
    [
      {
        heading: "Version",
        cell: ({ version }) =>
          version === shown
            ? el("strong", {}, `Version ${version}`)
            : el("a", { href: protocolHref(id, version) }, `Version ${version}`),
      },
      { heading: "Saved", cell: ({ created_by, created_at }) => `${created_by}, ${date(created_at)}` },
      { heading: "Approval", cell: approvalText },
    ],
    versions,
  );

/** @param {import("../router.js").Visit} visit */
export async function protocolView({ params, query, setTitle, reload }) {
  const saved = await protocolsApi.one(params.id, query.get("version"));
  const { id, version, name, protocol, objectives } = saved;
  setTitle(name);
  const edit = el("a", { class: "button", href: protocolHref(id, version, "edit") }, "Edit as a new version");
  return page(
    {
      title: [name, " ", approvalBadge(saved), " ", syntheticBadge(saved)],
      lead: [
        `Version ${version}`,
        courseText(protocol),
        counted(objectives.length, "goal"),
        approvalText(saved),
      ].join(" · "),
      actions: isPhysicist() && edit,
    },
    saved.approval.state === "retired" &&
      el("p", { class: "notice error grave" }, "This version is retired. Do not plan by it."),
    el(
      "div",
      { class: "columns" },
      el(
        "div",
        { class: "stack" },
        el("div", { class: "card" }, goalsTable(protocol, objectives)),
        saved.evidence && evidenceCard(saved.evidence),
        isPhysicist() && saved.approval.state !== "draft" && outcomeCard(saved),
      ),
      el(
        "div",
        { class: "stack" },
        card(
          { title: "Versions and approval" },
          versionsTable(saved),
          isPhysicist() && approvalControls(saved, reload),
        ),
        exportCard(saved),
      ),
    ),
  );
}
