import { lazyModule } from '../codec-core/errors.js';
import type { DecoderHost, DecoderSession } from '../codec-core/host.js';
import { TimeSlices } from './time-slices.js';

/** Shared by all that Decant does on the caller's thread, so that together they leave its event loop room. */
export const callerSlices = new TimeSlices(3);

/** Runs decoders on the caller's own thread. Their code is loaded only if that happens. */
export const callingThread: DecoderHost = {
  createSession(): DecoderSession {
    const loaded = lazyModule(import('./session/local-session.js')).then(
      ({ LocalSession }) => new LocalSession(callerSlices),
    );
    return {
      open: async (setup) => (await loaded).open(setup),
      decode: async (job, spare) => (await loaded).decode(job, spare),
      flush: async () => (await loaded).flush(),
      close: () => void loaded.then((session) => session.close()).catch(() => {}),
    };
  },
};
