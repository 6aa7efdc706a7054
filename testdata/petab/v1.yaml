format_version: 1
parameter_file: [v1-parameters.tsv, v1-fixed.tsv]
problems:
- sbml_files: [model.xml]
  condition_files: [v1-conditions.tsv]
  observable_files: [v1-observables.tsv]
  measurement_files: [v1-measurements.tsv, v1-steady.tsv]
  visualization_files: [absent.tsv]
