import { uploadForm } from "../review/upload-form.js";
import { cohortHref, navigate } from "../router.js";
import { field } from "../ui/controls.js";
import { el } from "../ui/dom.js";
import { page } from "../ui/layout.js";

/** @param {import("../router.js").Visit} visit */
export function uploadView({ setTitle, signal }) {
  setTitle("Upload a cohort");
  const name = el("input", { type: "text", required: true, maxlength: 200, autocomplete: "off" });
  const organ = el("input", { type: "text", autocomplete: "off" });
  const form = uploadForm({
    cohortId: null,
    controls: el(
      "div",
      { class: "fields" },
      field("Cohort name", name, "Such as the site and the years. Planners see it."),
      field("Organ", organ, "Only if the files do not name it."),
    ),
    fields: () => ({ name: name.value.trim(), organ: organ.value.trim() }),
    action: "Upload",
    onDone({ id, ready, file_names }) {
      // A single table has nothing to be joined to, and the Fit tab says what its checks found.
      const simple = ready && Object.keys(file_names ?? {}).length === 1;
      if (!signal.aborted) navigate(cohortHref(id, simple ? "" : "review"));
    },
  });
  const lead =
    "Curves are joined to outcomes by patient ID. Names, birth dates and the files themselves are not kept.";
  const view = page({ title: "Upload a cohort", lead }, el("div", { class: "card" }, form));
  view.classList.add("narrow");
  return view;
}
