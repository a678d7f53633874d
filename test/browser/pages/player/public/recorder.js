// Keeps all that reaches it, on the audio thread, and hands it over interleaved when asked.
registerProcessor(
  'recorder',
  class extends AudioWorkletProcessor {
    samples = [];

    constructor() {
      super();
      this.port.onmessage = () => this.port.postMessage(Float32Array.from(this.samples.splice(0)));
    }

    process([input]) {
      for (let frame = 0; frame < (input[0]?.length ?? 0); frame++) {
        for (const channel of input) this.samples.push(channel[frame]);
      }
      return true;
    }
  },
);
