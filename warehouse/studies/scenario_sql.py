"""The queries that sum up scenarios' waves for a study's tables. Each takes ``$scenarios``."""

# A vehicle has high capacity if it is nearer the largest than the smallest that signed up.
OUTCOMES = """
WITH classes AS (
    SELECT midway: (min(capacity) + max(capacity)) / 2 FROM drivers WHERE scenario IN $scenarios
), fleets AS (
    SELECT
        scenario, zone, wave, budget,
        drivers: count(*),
        high_drivers: count(*) FILTER (capacity > midway),
        bonus_drivers: count(*) FILTER (bonus > 0),
        low_profit: avg(adjusted_profit ORDER BY driver_id) FILTER (capacity <= midway),
        high_profit: avg(adjusted_profit ORDER BY driver_id) FILTER (capacity > midway)
    FROM allocations JOIN drivers USING (scenario, zone, wave, driver_id), classes
    WHERE scenario IN $scenarios
    GROUP BY ALL
), fates AS (
    SELECT
        scenario, zone, wave,
        orders: count(*) FILTER (status = 'planned'),
        postponed: count(*) FILTER (status = 'postponed')
    FROM orders WHERE scenario IN $scenarios GROUP BY ALL
)
SELECT
    fleets.*, orders, postponed, dispatched, cost_increase, cv, improvement,
    cost: equity_reports.cost + penalty,
    weight: carry_over, window_days, effort, source
FROM equity_reports
JOIN fleets USING (scenario, zone, wave, budget)
JOIN fates USING (scenario, zone, wave)
JOIN zone_waves USING (scenario, zone, wave)
ORDER BY starts_at, zone, budget
"""

# Dispatch's choice by budget, for each of $penalties in place of the one that was stored.
CHOICES_BY_PENALTY = """
WITH waiting AS (
    SELECT scenario, zone, wave, postponed: count(*) FILTER (status = 'postponed')
    FROM orders WHERE scenario IN $scenarios GROUP BY ALL
), priced AS (
    SELECT
        scenario, zone, wave, plan, inequity, penalty_per_order,
        total: cost + penalty_per_order * postponed,
        cheapest: min(total) OVER (PARTITION BY scenario, zone, wave, penalty_per_order)
    FROM frontiers JOIN waiting USING (scenario, zone, wave),
        unnest($penalties::DOUBLE[]) AS _(penalty_per_order)
), chosen AS (
    SELECT
        scenario, zone, wave, penalty_per_order, budget,
        cost: max(total),
        cost_increase: coalesce(max(total) / nullif(min(total), 0) - 1, 0),
        cv: min(inequity),
        improvement: 1 - min(inequity) / nullif(max(inequity), 0)
    FROM priced, unnest($budgets::DOUBLE[]) AS __(budget)
    WHERE total <= cheapest + cheapest * (budget + 1e-12)
    GROUP BY ALL
)
SELECT chosen.*, effort, source
FROM chosen JOIN zone_waves USING (scenario, zone, wave)
ORDER BY penalty_per_order, starts_at, zone, budget
"""

ROUTES = """
SELECT
    scenario, zone, wave, starts_at, driver_id, capacity, pay, relative_profit, balance,
    weight: carry_over, budget: dispatch_budget
FROM dispatched_routes
JOIN drivers USING (scenario, zone, wave, driver_id)
JOIN zone_waves USING (scenario, zone, wave, starts_at)
WHERE scenario IN $scenarios
ORDER BY starts_at, zone, driver_id
"""
