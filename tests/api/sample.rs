//! An API before and after a change, to test compare.py. It must report `sample.expected`.

#[cfg(not(today))]
pub use before::*;

#[cfg(today)]
pub use after::*;

mod before {
    pub fn removed() {}
    pub fn new_parameter_type(_: u32) {}
    pub fn new_bound<T>(_: T) {}
    pub const fn no_longer_const() {}
    pub enum NewVariant { A }
    pub enum NewlyOpen { A }
    pub struct NewField { pub a: u8 }
    pub struct NewPrivateField { pub a: u8 }
    pub struct NewFieldType(pub u8, ());
    pub struct NoLongerSend(u8);
    #[derive(Clone)]
    pub struct NoLongerClone;
    pub struct NewReturnType;
    impl NewReturnType { pub fn get(&self) -> u8 { 0 } }
    pub trait NewRequiredMethod {}
    pub trait NoLongerDyn {}

    // These only grow.
    pub fn renamed_parameter(_a: Moved) {}
    pub struct Moved;
    #[non_exhaustive]
    pub enum Open { A }
    pub trait NewProvidedMethod {}
}

mod after {
    pub fn new_parameter_type(_: u64) {}
    pub fn new_bound<T: Copy>(_: T) {}
    pub fn no_longer_const() {}
    pub enum NewVariant { A, B }
    #[non_exhaustive]
    pub enum NewlyOpen { A }
    pub struct NewField { pub a: u8, pub b: u8 }
    pub struct NewPrivateField { pub a: u8, b: u8 }
    pub struct NewFieldType(pub u16, ());
    pub struct NoLongerSend(std::sync::MutexGuard<'static, u8>);
    pub struct NoLongerClone;
    pub struct NewReturnType;
    impl NewReturnType { pub fn get(&self) -> u16 { 0 } }
    pub trait NewRequiredMethod { fn new(&self); }
    pub trait NoLongerDyn { fn generic<T>(&self) {} }

    pub fn renamed_parameter(_b: Moved) {}
    pub use elsewhere::Renamed as Moved;
    pub mod elsewhere {
        #[derive(Clone)]
        pub struct Renamed;
    }
    #[non_exhaustive]
    pub enum Open { B, A }
    pub trait NewProvidedMethod { fn new(&self) {} }
}
