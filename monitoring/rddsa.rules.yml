# For Prometheus's rule_files. The metrics come from `rddsa run --metrics-file`, by way of node_exporter.
groups:
  - name: rddsa
    rules:
      - alert: RddsaNotGreen
        expr: rddsa_light{light="green"} == 0 and ignoring (light) rddsa_running == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.main }} is not proved safe. Run `rddsa explain` on its log."
      - alert: RddsaFailureWitnessed
        expr: rddsa_open_sites_by_status{status="witnessed"} > 0 and ignoring (status) rddsa_running == 1
        labels:
          severity: critical
        annotations:
          summary: "An input is known that makes {{ $labels.main }} fail."
      - alert: RddsaContradicted
        expr: rddsa_contradicted == 1
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.main }} has failed at a site that was called safe."
      - alert: RddsaAnalystDown
        expr: rddsa_analyst_up == 0 and rddsa_running == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "The verdict on {{ $labels.main }} is no longer kept up to date."
