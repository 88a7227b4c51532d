! Follow a peak that jumps from (30, 60) to (40, 50).
program example
  use, intrinsic :: iso_fortran_env, only: int64, real64
  use asktell, only: optimizer
  implicit none
  type(optimizer) :: opt
  character(200) :: url = 'http://127.0.0.1:8000'
  integer(int64) :: id
  real(real64) :: x(2), best(2), fitness, peak(2) = [30, 60]
  integer :: i

  if (command_argument_count() > 0) call get_command_argument(1, url)
  call opt%open(url, 'fortran-example', &
                '{"bounds": [[0, 100], [0, 100]], "goal": "max", "seed": 1}')
  call opt%ask(id, x)
  do i = 1, 300
    if (i == 151) peak = [40, 50]
    call opt%step(id, x, -sum((x - peak)**2), changed=(i == 151))
    if (mod(i, 150) == 0) then
      call opt%best(fitness, best)
      print '(a, i0, ":", 2(1x, f0.1))', 'best after ', i, best
    end if
  end do
  call opt%close()
end program
