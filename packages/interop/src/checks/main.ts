import './cases';
import './replicas';
import './networks';
