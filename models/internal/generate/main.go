// Command generate makes the synthetic data of the bundled examples, and draws the centres of their priors.
// "go generate ./models" runs it in the folder that holds the examples.
package main

import (
	"fmt"
	"log"
	"os"
	"path/filepath"
)

func main() {
	for _, d := range designs {
		if err := write(d); err != nil {
			log.Fatalf("%s: %v", d.name, err)
		}
		fmt.Println("generated", d.name)
	}
}

func write(d design) error {
	model, data, err := d.generate(d.name)
	if err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(d.name, "model.toml"), model, 0o666); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(d.name, "data.csv"), data, 0o666)
}
