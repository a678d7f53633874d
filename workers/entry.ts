// The script that each worker runs: it serves sessions for the pool.
import { openParentPort } from '#workers/parent-port';
import { toDecantError } from '../codec-core/errors.js';
import type { PcmBatch } from '../codec-core/pcm-batch.js';
import { type Reply, type Request, type SessionCall, transferList } from './messages.js';
import { LocalSession } from './session/local-session.js';
import { TimeSlices } from './time-slices.js';

/** How long one stream may keep the thread before the others, and a flush, get their turn. */
const SLICE_MS = 5;
const HEARTBEAT_MS = 50;

const port = openParentPort<Request, Reply>();
const sessions = new Map<number, LocalSession>();
const slices = new TimeSlices(SLICE_MS, () => {
  if (performance.now() - lastReplyMs > HEARTBEAT_MS) reply({});
});
let lastReplyMs = 0;

function reply(message: Reply): void {
  lastReplyMs = performance.now();
  port.postMessage(message, transferList(message.batch?.buffer, message.batch?.jobBuffer));
}

async function perform(session: LocalSession, call: SessionCall): Promise<PcmBatch | undefined> {
  if (call.method === 'decode') return session.decode(call.job, call.spare);
  await (call.method === 'open' ? session.open(call.setup) : session.flush());
  return undefined;
}

port.on('message', ({ sessionId, callId, call }) => {
  const session = sessions.get(sessionId) ?? new LocalSession(slices);
  if (call.method === 'close') {
    sessions.delete(sessionId);
    session.close();
    if (call.wantsReply) reply({ callId });
    return;
  }
  sessions.set(sessionId, session);
  slices.begin();
  perform(session, call).then(
    (batch) => reply({ callId, batch }),
    (thrown) => {
      const { code, message } = toDecantError(thrown, 'SERVICE_DIED', 'The worker failed');
      reply({ callId, error: { code, message } });
    },
  );
});

reply({});
