format_version: 2.0.0
model_files:
  turnover: {location: model.xml, language: sbml}
parameter_files: [v2-parameters.tsv]
mapping_files: [v2-mapping.tsv]
condition_files: [v2-conditions.tsv]
experiment_files: [v2-experiments.tsv]
observable_files: [v2-observables.tsv]
measurement_files: [v2-measurements.tsv]
