import * as decant from 'decant-audio/webcodecs';

window.decant = decant;
