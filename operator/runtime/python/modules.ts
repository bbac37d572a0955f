/** What a call does besides running a script. */
export interface PythonNeeds {
  children?: boolean;
  files?: boolean;
  bundle?: boolean;
  packages?: boolean;
  worker?: boolean;
}

const ALWAYS = [
  "baton",
  "baton_batch",
  "baton_call",
  "baton_child",
  "baton_convert",
  "baton_errors",
  "baton_failure",
  "baton_file",
  "baton_frames",
  "baton_json",
  "baton_processes",
  "baton_reports",
  "baton_runtime",
  "baton_script",
  "baton_service",
  "baton_steps",
  "baton_supervisor",
  "baton_surroundings",
  "baton_task",
];

const WHEN_NEEDED: Record<keyof PythonNeeds, string[]> = {
  children: ["baton_children", "baton_client"],
  files: ["baton_client", "baton_disk", "baton_files", "baton_tar", "baton_transfer", "baton_untar"],
  bundle: ["baton_annotations", "baton_arguments", "baton_bundle", "baton_decorated", "baton_disk", "baton_untar"],
  packages: ["baton_packages"],
  worker: ["baton_leaks", "baton_worker", "baton_worker_script"],
};

/** The runtime's files that a call carries. Each is imported only when the call comes to use it. */
export function pythonModules(needs: PythonNeeds): string[] {
  const needed = Object.entries(WHEN_NEEDED).flatMap(([need, names]) =>
    needs[need as keyof PythonNeeds] ? names : [],
  );
  return [...new Set([...ALWAYS, ...needed])].map((name) => `${name}.py`);
}
