# Sourced from the repository's root. Points the tests at the public data sets, if they are beside the checkout.
if [[ -z ${UQSA_TESTDATA:-} && -d ../shared/data ]]; then
	UQSA_TESTDATA=$(cd ../shared/data && pwd)
	export UQSA_TESTDATA
fi
echo "UQSA_TESTDATA=${UQSA_TESTDATA:-(unset: tests that need the public data sets are skipped)}"
