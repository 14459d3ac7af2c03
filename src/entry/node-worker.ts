// The script of the workers that the engine makes. Loading the engine is what makes it listen.
import './node.js';
