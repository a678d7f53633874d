import { decode } from 'decant-audio';

globalThis.run = async (url) => (await decode(url)).frameCount;
