import { DecantError } from '../errors.js';

const STATES = [
  'initialized',
  'configured',
  'prepared',
  'running',
  'flushed',
  'end-of-stream',
  'error',
  'destroyed',
] as const;

/** Where a codec is in its life. `docs/codec.md` has the table. */
export type CodecState = (typeof STATES)[number];

const INITIAL = 'initialized';
const CONFIG = 'configured';
const PREPARED = 'prepared';
const RUNNING = 'running';
const FLUSHED = 'flushed';
const GONE = 'destroyed';
/** Allowed, and the state stays. */
const OK = 'ok';
/** Refusals, which leave the state alone. */
const _ = 'INVALID_STATE';
const VAL = 'INVALID_VAL';
const PERMIT = 'OPERATE_NOT_PERMIT';

/**
 * What each call does in each state. Two changes are not calls: freeing the buffer flagged EOS leads from `running` to
 * `end-of-stream`, and a dead decoder leads to `error`.
 */
// biome-ignore format: the columns line up
const TABLE = {
  //                     initialized configured prepared running   flushed   end-of-stream error    destroyed
  configure:            [CONFIG,     _,         _,       _,        _,        _,            _,       _ ],
  prepare:              [_,          PREPARED,  OK,      _,        OK,       _,            _,       _ ],
  start:                [_,          RUNNING,   RUNNING, _,        RUNNING,  _,            _,       _ ],
  flush:                [_,          _,         _,       FLUSHED,  _,        FLUSHED,      _,       _ ],
  stop:                 [_,          _,         _,       PREPARED, PREPARED, PREPARED,     _,       _ ],
  reset:                [OK,         INITIAL,   INITIAL, INITIAL,  INITIAL,  INITIAL,      INITIAL, _ ],
  destroy:              [GONE,       GONE,      GONE,    GONE,     GONE,     GONE,         GONE,    OK],
  queryInputBuffer:     [_,          _,         _,       OK,       _,        _,            _,       _ ],
  getInputBuffer:       [_,          _,         _,       OK,       _,        _,            _,       _ ],
  pushInputBuffer:      [_,          _,         _,       OK,       _,        _,            _,       _ ],
  queryOutputBuffer:    [_,          _,         _,       OK,       _,        _,            _,       _ ],
  getOutputBuffer:      [_,          _,         _,       OK,       _,        OK,           _,       _ ],
  freeOutputBuffer:     [VAL,        VAL,       VAL,     OK,       VAL,      OK,           VAL,     _ ],
  setParameter:         [_,          _,         _,       OK,       OK,       OK,           PERMIT,  _ ],
  getOutputDescription: [_,          OK,        OK,      OK,       OK,       OK,           _,       _ ],
  registerCallback:     [OK,         OK,        OK,      OK,       OK,       OK,           OK,      _ ],
  setDecryptionConfig:  [OK,         OK,        OK,      OK,       OK,       OK,           OK,      _ ],
} as const;

export type CodecCall = keyof typeof TABLE;

const REMEDIES: Partial<Record<CodecState, string>> = {
  initialized: '; call configure first',
  'end-of-stream': '; call flush or stop, then start',
  error: '; call reset',
};

/** The state after `call`. Throws if the table refuses it; `cause` is what led to the state `error`. */
export function stateAfter(call: CodecCall, state: CodecState, cause?: DecantError): CodecState {
  const cell = TABLE[call][STATES.indexOf(state)];
  if (cell === _ || cell === VAL || cell === PERMIT) {
    const reason = cause ? ` (${cause.message})` : '';
    const message = `${call} is not allowed in the state '${state}'${reason}${REMEDIES[state] ?? ''}`;
    throw new DecantError(cell, message, { cause });
  }
  return cell === OK ? state : cell;
}
