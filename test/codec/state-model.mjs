// The state machine as OpenHarmony's reference and Decant's differences from it describe it, apart from the product's table.
const ACTIVE = ['running', 'flushed', 'end-of-stream'];
const CONFIGURED = ['configured', 'prepared', ...ACTIVE];
const ALIVE = ['initialized', ...CONFIGURED, 'error'];

export const STATES = [...ALIVE, 'destroyed'];

const to = (next, states) => (state) => states.includes(state) && next;
const stay = (states) => (state) => states.includes(state) && state;

/** For each call: the next state, or false where it is refused. */
const NEXT = {
  configure: to('configured', ['initialized']),
  prepare: (state) => (state === 'configured' ? 'prepared' : stay(['prepared', 'flushed'])(state)),
  start: to('running', ['configured', 'prepared', 'flushed']),
  flush: to('flushed', ['running', 'end-of-stream']),
  stop: to('prepared', ACTIVE),
  reset: to('initialized', ALIVE),
  destroy: to('destroyed', STATES),
  queryInputBuffer: stay(['running']),
  getInputBuffer: stay(['running']),
  pushInputBuffer: stay(['running']),
  queryOutputBuffer: stay(['running']),
  getOutputBuffer: stay(['running', 'end-of-stream']),
  freeOutputBuffer: stay(['running', 'end-of-stream']),
  setParameter: stay(ACTIVE),
  getOutputDescription: stay(CONFIGURED),
  registerCallback: stay(ALIVE),
  setDecryptionConfig: stay(ALIVE),
  isValid: stay(STATES),
};

export const CALLS = Object.keys(NEXT);

/** `{ state }` after an allowed call, or `{ state, code }` after a refused one. */
export function predict(call, state) {
  const next = NEXT[call](state);
  if (next) return { state: next };
  if (call === 'freeOutputBuffer' && state !== 'destroyed') return { state, code: 'INVALID_VAL' };
  return { state, code: call === 'setParameter' && state === 'error' ? 'OPERATE_NOT_PERMIT' : 'INVALID_STATE' };
}

/** Makes a call, and says what came of it in the form of `predict`. */
export async function attempt(codec, act) {
  try {
    await act();
    return { state: codec.state };
  } catch (error) {
    return { state: codec.state, code: error.code ?? error };
  }
}
