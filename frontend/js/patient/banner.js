/** Says on every page whose plans and covariates are open, and closes them. */

import { currentLocation } from "../router.js";
import { el, fill } from "../ui/dom.js";
import { fileNames } from "../ui/format.js";
import { forgetPatientPins } from "../workspace/pins.js";
import { hasPatient, newPatient, onPatient, patient } from "./patient.js";

/**
 * @param {HTMLElement} place
 * @param {() => void} showAnew Builds the current page again.
 */
export function connectPatientBanner(place, showAnew) {
  function draw() {
    if (!hasPatient()) return fill(place);
    const name = el("input", {
      type: "text",
      value: patient.name,
      maxlength: 80,
      placeholder: "Name or ID, for the printout",
      // A browser would otherwise keep it, and offer it to the next user.
      autocomplete: "off",
      spellcheck: "false",
    });
    name.addEventListener("input", () => {
      patient.name = name.value;
    });
    const facts = [...patient.covariates].map(([covariate, value]) => `${covariate} ${value}`);
    if (patient.files.length) facts.unshift(fileNames(patient.files));
    return fill(
      place,
      el(
        "section",
        { class: "patient-banner", "aria-label": "Current patient" },
        el("label", {}, el("strong", {}, "Patient"), name),
        el("p", {}, facts.join(" · ")),
        el("button", { type: "button", onclick: newPatient }, "New patient"),
      ),
    );
  }
  onPatient("change", draw);
  onPatient("new", () => {
    forgetPatientPins();
    const { path, query } = currentLocation();
    query.delete("patient");
    history.replaceState(history.state, "", `#${path}${query.size ? `?${query}` : ""}`);
    showAnew();
  });
}
