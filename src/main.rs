fn main() -> std::process::ExitCode {
    efsm::main()
}
