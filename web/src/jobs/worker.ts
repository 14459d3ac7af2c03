// Its first message is the job's code. Defining the job is what makes the engine listen.
import { evaluate } from './evaluate.js';

addEventListener('message', ({ data }) => evaluate(data), { once: true });
