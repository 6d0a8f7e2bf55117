import './cases';
import './replicas';
