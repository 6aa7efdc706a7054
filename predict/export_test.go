package predict

var ValuesAtOnce = &valuesAtOnce
