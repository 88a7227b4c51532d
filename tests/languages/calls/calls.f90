program calls
  use, intrinsic :: iso_fortran_env, only: int64, real64
  use, intrinsic :: ieee_arithmetic
  use asktell
  implicit none
  type(optimizer) :: opt
  character(500) :: url, name, spec, odd
  integer(int64) :: id
  real(real64) :: x(2), too_short(1), fitness
  integer :: stat

  call get_environment_variable('URL', url)
  call get_environment_variable('NAME', name)
  call get_environment_variable('SPEC', spec)
  call opt%open(url, name, spec)
  call get_environment_variable('ODD', odd)
  if (odd /= '') then
    call opt%with_context('load', 6.2d0)
    call opt%with_context(odd, -1d-300)
    call opt%ask(id, x)
    call opt%with_x([2.5d-21, -0.1d0])
    call opt%with_output('heat', 812.5d0)
    call opt%with_output(odd, ieee_value(fitness, ieee_quiet_nan))
    call opt%with_measured_context('load', 6.25d0)
    call opt%with_context('load', 7.5d0)
    call opt%step(id, x, 1.5d0)
    call opt%with_output(odd, 0.1d0)
    call opt%with_measured_context(odd, 0.5d0)
    call opt%tell(id, 2.5d0)
  end if
  call opt%ask(id, x)
  call opt%step(id, x, (x(1)))
  call opt%step(id, x, ieee_value(fitness, ieee_quiet_nan), epoch=3)
  call opt%step(id, x, -2.5d-300, changed=.false., time=0.5d0)
  call opt%tell(id, ieee_value(fitness, ieee_negative_inf), changed=.true.)
  call opt%best(fitness, too_short, stat)
  if (stat == 0 .or. opt%error() /= 'x has 1 elements for 2 parameters') error stop 'overrun'
  call opt%best(fitness, x)
  print *, fitness, x
  call opt%close()
end program
