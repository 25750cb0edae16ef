shellctl_LIBS := -lbpf -lcjson -lmnl -lseccomp
shellctl_BPF := shell_hooks shell_control
shellctl_DATA := shellctl/shellctl.cron shellctl/example.allow

TEST_PACKAGES += iperf3 nodejs wabt
UNPACKED_PACKAGES += prometheus
