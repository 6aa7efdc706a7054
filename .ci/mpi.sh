# shellcheck shell=bash
# Sourced. Keeps OpenMPI on this machine, over shared memory and loopback, with more ranks than cores.
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_oob_tcp_if_include=lo PMIX_MCA_ptl_tcp_if_include=lo
export OMPI_MCA_btl_vader_single_copy_mechanism=none # containers often forbid it
export OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1
export OMPI_MCA_plm_rsh_agent=false # starts nothing elsewhere, so ssh need not be installed
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1

source .ci/install.sh

need_openmpi() {
	if ! { command -v mpirun && command -v gcc && pkg-config --exists ompi-c; } >/dev/null 2>&1; then
		install_packages openmpi-bin libopenmpi-dev pkg-config gcc libc6-dev
	fi
}
