package expr

import (
	"cmp"
	"slices"
)

// schedule returns the tasks that need an instruction, in the order to run them.
func (c *compiler) schedule() []int32 {
	order := make([]int32, 0, len(c.tasks))
	for i := range c.tasks {
		if t := &c.tasks[i]; t.uses > 0 && t.Op.Arity() > 0 {
			order = append(order, int32(i))
		}
	}
	slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(c.tasks[a].phase, c.tasks[b].phase) })
	return order
}
