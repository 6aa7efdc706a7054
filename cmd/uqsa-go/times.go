package main

import (
	"math"
	"strconv"
	"strings"
)

const maxTimes = 1_000_000

// parseTimes reads --times: a list "0.1,1,10", or "start:stop:count" with both ends included. In a list, inf is the steady state.
func parseTimes(text string) ([]float64, error) {
	if strings.Contains(text, ":") {
		return parseTimeRange(text)
	}
	return parseTimeList(strings.Split(text, ","))
}

func parseTimeList(fields []string) ([]float64, error) {
	times := make([]float64, len(fields))
	for i, field := range fields {
		t, err := strconv.ParseFloat(strings.TrimSpace(field), 64)
		if err != nil || math.IsNaN(t) || math.IsInf(t, -1) {
			return nil, usageErrorf("--times: %.40q is not a finite number or inf; write a list such as 0.1,1,10, or start:stop:count", field)
		}
		times[i] = t
	}
	return times, nil
}

func parseTimeRange(text string) ([]float64, error) {
	fields := strings.Split(text, ":")
	if len(fields) != 3 {
		return nil, usageErrorf("--times: %.40q has %d parts, but a range is start:stop:count, such as 0:10:101", text, len(fields))
	}
	ends, err := parseTimeList(fields[:2])
	if err != nil {
		return nil, err
	}
	start, stop := ends[0], ends[1]
	count, err := strconv.Atoi(strings.TrimSpace(fields[2]))
	switch {
	case err != nil || count < 1 || count > maxTimes:
		return nil, usageErrorf("--times: the count in start:stop:count is %.40q, but must be a whole number from 1 to %d", fields[2], maxTimes)
	case stop < start:
		return nil, usageErrorf("--times: stop (%g) is before start (%g)", stop, start)
	case count == 1 && stop != start:
		return nil, usageErrorf("--times: a range includes both ends, so its count must be at least 2")
	case !((stop-start)*float64(count) <= math.MaxFloat64):
		return nil, usageErrorf("--times: the range from %g to %g is too wide to compute with", start, stop)
	}
	times := make([]float64, count)
	for i := range count - 1 {
		times[i] = start + (stop-start)*float64(i)/float64(count-1) // dividing last makes 0:1:11 give 0.3 exactly
	}
	times[count-1] = stop
	return times, nil
}
