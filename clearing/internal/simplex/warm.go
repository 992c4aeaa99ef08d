package simplex

// A start is the last optimal basis, by key.
type start struct{ columns, rows statuses }

type statuses struct {
	keys   []Key
	status []status
	byKey  map[Key]status // made only when a key is not where it was
}

func (s *Solver) remember() {
	columns, rows := statuses{keys: s.warm.columns.keys[:0]}, statuses{keys: s.warm.rows.keys[:0]}
	for _, c := range s.problem.Columns {
		columns.keys = append(columns.keys, c.Key)
	}
	for i := range s.rows {
		rows.keys = append(rows.keys, s.rows[i].Key)
	}
	columns.status = append(s.warm.columns.status[:0], s.status[:s.n]...)
	rows.status = append(s.warm.rows.status[:0], s.status[s.n:]...)
	s.warm = start{columns, rows}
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
