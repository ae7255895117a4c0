import { approvalText } from "../access/approval.js";
import { isPhysicist } from "../access/session.js";
import { el } from "../ui/dom.js";
import { count } from "../ui/format.js";
import { page, syntheticBadge } from "../ui/layout.js";
import { emptyState } from "../ui/states.js";
import { stacked, table } from "../ui/table.js";
import { protocolHref, protocolsApi } from "./api.js";
import { courseText } from "./goals.js";
import { structureNamesCard } from "./structure-names.js";

/** @import { ProtocolInfo } from "../api/types.js" */

/** @param {ProtocolInfo} saved */
function versionCell({ id, version, versions: [newest] }) {
  const later = el(
    "a",
    { href: protocolHref(id, newest.version) },
    `${newest.version} is ${newest.approval.state}`,
  );
  return stacked(String(version), newest.version > version && later);
}

/** @param {ProtocolInfo[]} protocols */
const protocolTable = (protocols) =>
  table(
    "Protocols",
    [
      {
        heading: "Protocol",
        cell: (saved) =>
          stacked(
            [
              el("a", { class: "title", href: protocolHref(saved.id) }, saved.name),
              " ",
              syntheticBadge(saved),
            ],
            [...new Set(saved.protocol.goals.map(({ structure }) => structure))].join(", "),
          ),
      },
      { heading: "Course", cell: ({ protocol }) => courseText(protocol) },
      { heading: "Goals", cell: ({ objectives }) => count(objectives.length) },
      { heading: "Version", cell: versionCell },
      { heading: "Approval", cell: approvalText },
    ],
    protocols,
  );

/** @param {import("../router.js").Visit} visit */
export async function protocolsView({ setTitle }) {
  setTitle("Protocols");
  const protocols = await protocolsApi.list();
  const [title, advice] = isPhysicist()
    ? [
        "There is no protocol yet",
        "Make one from pasted goals, a file, QUANTEC's constraints or a workspace.",
      ]
    : [
        "No protocol is approved yet",
        "Planners work with approved protocols. Ask a physicist to approve one.",
      ];
  return page(
    {
      title: "Protocols",
      lead: "The goals that a scorecard holds a plan to, over targets and organs.",
      actions: isPhysicist() && el("a", { class: "button primary", href: "#/protocols/new" }, "New protocol"),
    },
    el("div", { class: "card" }, protocols.length ? protocolTable(protocols) : emptyState(title, advice)),
    isPhysicist() && (await structureNamesCard()),
  );
}
