import { testAlone } from './long.js';

testAlone('plain');
