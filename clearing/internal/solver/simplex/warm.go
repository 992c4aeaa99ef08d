package simplex

// A warmStart is the last optimal basis, by key.
type warmStart struct{ columns, rows statuses }

type statuses struct {
	keys   []Key
	status []status
	byKey  map[Key]status // made only when a key is not where it was
}

func (s *Solver) saveWarmStart() {
	columns := &s.warm.columns
	rows := &s.warm.rows
	columns.reset(s.status[:s.n])
	for _, c := range s.problem.Columns {
		columns.keys = append(columns.keys, c.Key)
	}
	rows.reset(s.status[s.n:])
	for i := range s.rows {
		rows.keys = append(rows.keys, s.rows[i].Key)
	}
}

func (w *statuses) reset(list []status) {
	w.keys = w.keys[:0]
	w.byKey = nil
	w.status = append(w.status[:0], list...)
}

// find returns the status of the variable with the key, which is likely at index i.
func (w *statuses) find(i int, key Key, otherwise status) status {
	if i < len(w.keys) && w.keys[i] == key {
		return w.status[i]
	}
	if w.byKey == nil {
		w.byKey = make(map[Key]status, len(w.keys))
		for k, key := range w.keys {
			w.byKey[key] = w.status[k]
		}
	}
	if st, ok := w.byKey[key]; ok {
		return st
	}
	return otherwise
}
