package ledger

// The ledger's tables, as migrations/ defines them. A row is hashed field by
// field, so the order of fields here is part of the format and cannot change.
var (
	marketTable     = table[marketRow]{"market", "origin"}
	logTable        = table[logRow]{"log", "leaf"}
	runTable        = table[runRow]{"runs", "run"}
	blobTable       = table[blobRow]{"blobs", "digest, part"}
	inputTable      = table[inputRow]{"inputs", "period, version, name"}
	entryTable      = table[entryRow]{"entries", "period, version, participant"}
	postingTable    = table[postingRow]{"postings", "period, version, participant, charge, account"}
	lineTable       = table[lineRow]{"lines", "period, participant, version, line"}
	intervalTable   = table[intervalRow]{"intervals", "period, version, stage, start"}
	poolTable       = table[poolRow]{"pools", "period, version, stage, start, charge, region, product"}
	loadTable       = table[loadRow]{"loads", "period, version, stage, start, participant"}
	rightTable      = table[rightRow]{"rights", "period, version, start, ftr"}
	invoiceTable    = table[invoiceRow]{"invoices", "number"}
	billedTable     = table[billedRow]{"billed", "period, version, participant"}
	paymentTable    = table[paymentRow]{"payments", "leaf"}
	signerTable     = table[signerRow]{"signers", "leaf"}
	checkpointTable = table[checkpointRow]{"checkpoints", "size"}
)

// A stamp is a record's place in the log. The salt keeps its hash from being guessed.
type stamp struct {
	Leaf int64  `json:"leaf"`
	Salt string `json:"salt"`
}

// A runKey names a run by what it posts, which is known before its number is.
type runKey struct {
	Period  string `json:"period"`
	Version int64  `json:"version"`
}

type entryKey struct {
	runKey
	Participant string `json:"participant"`
}

type marketRow struct {
	Origin   string `json:"origin"`
	Name     string `json:"name"`
	Currency string `json:"currency"`
	Digits   int64  `json:"digits"`
	Timezone string `json:"timezone"`
	Scope    string `json:"scope"`
}

type logRow struct {
	Leaf int64  `json:"leaf"`
	Hash string `json:"hash"`
}

// A runHead is the part of a run's row that receipts show.
type runHead struct {
	stamp
	Run  int64  `json:"run"`
	Kind string `json:"kind"`
	runKey
	Day      string `json:"day"`
	Rules    int64  `json:"rules"`
	PostedAt string `json:"posted_at"`
	Reason   string `json:"reason"`
}

type runRow struct {
	runHead
	PostedBy string `json:"posted_by"`
	SealSalt string `json:"seal_salt"`
}

// A blobRow is one part of a compressed input table. Runs with the same table share it, by its digest.
type blobRow struct {
	Digest string `json:"digest"`
	Part   int64  `json:"part"`
	Data   []byte `json:"data"`
}

type inputRow struct {
	runKey
	Name   string `json:"name"`
	Digest string `json:"digest"`
}

type entryRow struct {
	stamp
	entryKey
}

type postingRow struct {
	entryKey
	Charge  string `json:"charge"`
	Account string `json:"account"`
	Amount  int64  `json:"amount"`
}

// A lineKey identifies a line among a participant's lines of one period, in every version.
type lineKey struct {
	Stage    string `json:"stage"`
	Start    int64  `json:"start"`
	Seconds  int64  `json:"seconds"`
	Resource string `json:"resource"`
	Charge   string `json:"charge"`
	Product  string `json:"product"`
	Region   string `json:"region"`
	Security string `json:"security"`
}

// A lineBody is a line without the entry and the number under which it is posted.
type lineBody struct {
	lineKey
	Quantity    string `json:"quantity"`
	Price       string `json:"price"`
	Weight      string `json:"weight"`
	TotalWeight string `json:"total_weight"`
	Pool        int64  `json:"pool"`
	Amount      int64  `json:"amount"`
	Estimated   int64  `json:"estimated"`
	Reverses    int64  `json:"reverses"` // the version whose line this one takes back
	Reason      string `json:"reason"`
}

type lineRow struct {
	entryKey
	Line int64 `json:"line"`
	lineBody
}

type intervalRow struct {
	runKey
	Stage             string `json:"stage"`
	Start             int64  `json:"start"`
	Seconds           int64  `json:"seconds"`
	CongestionRevenue int64  `json:"congestion_revenue"`
	LossSurplus       int64  `json:"loss_surplus"`
	ReservePayments   int64  `json:"reserve_payments"`
	ReserveImbalance  int64  `json:"reserve_imbalance"`
	ReservesFromRent  int64  `json:"reserves_from_rent"`
	FTRTarget         int64  `json:"ftr_target"`
	FTRPaid           int64  `json:"ftr_paid"`
	FTRCollected      int64  `json:"ftr_collected"`
	Roundings         int64  `json:"roundings"`
}

// A poolRow is an amount that is shared out among participants in proportion to their weights.
type poolRow struct {
	runKey
	Stage       string `json:"stage"`
	Start       int64  `json:"start"`
	Charge      string `json:"charge"`
	Region      string `json:"region"`
	Product     string `json:"product"`
	Amount      int64  `json:"amount"`
	TotalWeight string `json:"total_weight"`
}

type loadRow struct {
	runKey
	Stage       string `json:"stage"`
	Start       int64  `json:"start"`
	Participant string `json:"participant"`
	MW          string `json:"mw"`
}

// A rightRow is what one financial transmission right (FTR) was due in one interval, and what it was paid.
type rightRow struct {
	runKey
	Start  int64  `json:"start"`
	FTR    string `json:"ftr"`
	Holder string `json:"holder"`
	Target int64  `json:"target"`
	Paid   int64  `json:"paid"`
}

type invoiceRow struct {
	stamp
	Number              int64  `json:"number"`
	Participant         string `json:"participant"`
	Period              string `json:"period"`
	Amount              int64  `json:"amount"`
	IssuedAt            string `json:"issued_at"`
	IssuedBy            string `json:"issued_by"`
	IssuedOn            string `json:"issued_on"`
	DueOn               string `json:"due_on"`
	Name                string `json:"name"`
	Address             string `json:"address"`
	Operator            string `json:"operator"`
	OperatorAddress     string `json:"operator_address"`
	PaymentInstructions string `json:"payment_instructions"`
	Checkpoint          int64  `json:"checkpoint"` // the size of the log when it was signed
}

// A billedRow says which invoice bills an entry.
type billedRow struct {
	entryKey
	Invoice   int64  `json:"invoice"`
	EntryHash string `json:"entry_hash"`
}

type paymentRow struct {
	stamp
	Reference   string `json:"reference"`
	Invoice     int64  `json:"invoice"`
	Participant string `json:"participant"`
	Day         string `json:"day"`
	Amount      int64  `json:"amount"`
	RecordedAt  string `json:"recorded_at"`
	RecordedBy  string `json:"recorded_by"`
}

type signerRow struct {
	stamp
	PublicKey string `json:"public_key"`
	AddedAt   string `json:"added_at"`
}

type checkpointRow struct {
	Size int64  `json:"size"`
	Note string `json:"note"`
}
