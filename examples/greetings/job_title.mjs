const TITLES = new Map([
  ["Charles Montgomery Burns", "OWNER"],
  ["Homer Simpson", "SUPERVISOR"],
  ["Lenny Leonard", "DIRECTOR"],
  ["Waylon Smithers", "EXECUTIVE ASSISTANT"],
]);

/** @type {import("baton").Service<{ name: string }>} */
export default ({ name }) => ({ job_title: TITLES.get(name) ?? "UNKNOWN" });
