import { byId, setText, showFacts } from './text.js';

const REFRESH_MS = 100;

/** Keeps the panel up to date. Queues change without an event, also during a pause. */
export function watchCodec(getPlayer) {
  const refresh = () => {
    const player = getPlayer();
    const { codec, leadSeconds, underrunCount } = player.stats;
    const states = { Decoder: codec?.name ?? 'none', State: codec?.state ?? 'none' };
    showFacts(byId('states'), { ...states, Player: player.state, Underruns: underrunCount });
    const depths = { inputBuffers: 0, packets: 0, outputBuffers: 0, ...codec?.queueDepths };
    for (const [id, value] of Object.entries({ ...depths, leadSeconds: leadSeconds.toFixed(1) })) {
      byId(id).value = value;
      setText(byId(id).nextElementSibling, String(value));
    }
  };
  refresh();
  setInterval(refresh, REFRESH_MS);
}
