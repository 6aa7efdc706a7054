#!/bin/sh
# Rebuilds CVODES from the distribution's source package with -O3 -march=native, because Debian's
# libsundials-dev is built without optimisation. It needs apt and gcc but not root, and leaves
# the machine's apt configuration alone.
#
# Usage: build-sundials.sh DIR    (DIR gets include/ and libcvodes.a)
set -eu
mkdir -p "${1:?usage: build-sundials.sh DIR}"
dest=$(cd "$1" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# A private apt state: the machine's own sources for its base release, as deb-src.
mkdir -p parts lists/partial cache/archives/partial
release=$(. /etc/os-release && echo "$VERSION_CODENAME")
cat /etc/apt/sources.list /etc/apt/sources.list.d/*.list 2>/dev/null |
	sed -n "/ $release /s/^deb /deb-src /p" >sources.list
for file in /etc/apt/sources.list.d/*.sources; do
	if grep -Eqs "^Suites:.* $release( |\$)" "$file"; then
		sed 's/^Types:.*/Types: deb-src/' "$file" >"parts/${file##*/}"
	fi
done
private() {
	apt-get -qq -o Dir::Etc::SourceList="$work/sources.list" -o Dir::Etc::SourceParts="$work/parts" \
		-o Dir::State::Lists="$work/lists" -o Dir::Cache="$work/cache" "$@"
}
private update
private source --download-only sundials
mkdir source
tar -xf sundials_*.orig.tar.* -C source --strip-components=1
version=$(ls sundials_*.orig.tar.* | sed 's/^sundials_\([0-9.]*[0-9]\).*/\1/')
case $version in
6.*) ;;
*) echo "the source package is SUNDIALS $version, but the driver is written for version 6" >&2 && exit 1 ;;
esac

# What CMake would configure for a serial build in double precision.
cp -R source/include "$dest/"
cat >"$dest/include/sundials/sundials_config.h" <<EOF
#define SUNDIALS_VERSION "$version"
#define SUNDIALS_GIT_VERSION ""
#define SUNDIALS_DOUBLE_PRECISION 1
#define SUNDIALS_INT64_T 1
#define SUNDIALS_INDEX_TYPE int64_t
#define SUNDIALS_LOGGING_LEVEL 0
#define SUNDIALS_MPI_ENABLED 0
#define SUNDIALS_C_COMPILER_HAS_MATH_PRECISIONS
#define SUNDIALS_C_COMPILER_HAS_ISINF_ISNAN
#define SUNDIALS_C_COMPILER_HAS_INLINE
#define SUNDIALS_C_COMPILER_HAS_SNPRINTF_AND_VA_COPY
#define SUNDIALS_C_INLINE inline
#define SUNDIALS_INLINE inline
#define SUNDIALS_STATIC_INLINE static inline
#define SUNDIALS_EXPORT
#define SUNDIALS_NO_EXPORT
#define SUNDIALS_DEPRECATED
#define SUNDIALS_DEPRECATED_EXPORT
#define SUNDIALS_DEPRECATED_MSG(message)
#define SUNDIALS_DEPRECATED_EXPORT_MSG(message)
EOF
src=source/src
{
	ls $src/cvodes/*.c $src/nvector/serial/*.c $src/sunmatrix/dense/*.c $src/sunmatrix/band/*.c \
		$src/sunmatrix/sparse/*.c $src/sunlinsol/dense/*.c $src/sunnonlinsol/newton/*.c
	for part in context dense direct linearsolver logger math matrix nonlinearsolver nvector nvector_senswrapper; do
		echo $src/sundials/sundials_$part.c
	done
} | grep -v -E '/fsun|/fnvector|bandpre|bbdpre|_diag|_spils|cvodes_direct' |
	xargs -n 4 -P "$(nproc)" gcc -c -w -O3 -march=native -I"$dest/include" -I$src/sundials
ar rcs libcvodes.a ./*.o
mv libcvodes.a "$dest/"
echo "built CVODES $version in $dest" >&2
