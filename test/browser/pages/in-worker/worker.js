import { configureWorkers, decode } from 'decant-audio';

self.onmessage = ({ data: { url, maxThreads } }) => {
  configureWorkers({ maxThreads });
  decode(url).then(({ channelData }) => self.postMessage(channelData), reportError);
};
