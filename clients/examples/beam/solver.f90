! A steel box beam, 2 m long, clamped at one end and loaded with 20 kN at the other.
! Like many solvers it reads a deck with fixed columns, writes a report, and sometimes gives up.
program solver
  implicit none
  double precision, parameter :: length = 2000, load = 20000, modulus = 210000, density = 7.85d-6
  double precision :: width, height, wall, area, inertia
  character(len=200) :: deck, title

  call get_command_argument(1, deck)
  open (10, file=deck, status='old')
  read (10, '(A)') title
  read (10, '(3F8.3)') width, height, wall

  if (height / wall > 60) then
    write (0, '(A)') 'ERROR 17: THE WEB BUCKLES'
    stop 3
  end if
  area = width * height - (width - 2 * wall) * (height - 2 * wall)
  inertia = (width * height**3 - (width - 2 * wall) * (height - 2 * wall)**3) / 12

  open (11, file='beam.out')
  write (11, '(1X,A)') trim(title)
  write (11, '(A,D14.6,A)') ' TOTAL MASS =', density * area * length, ' KG'
  write (11, '(A,F10.3,A,F10.3)') ' SMAX', load * length * height / (2 * inertia), &
    '   UMAX', load * length**3 / (3 * modulus * inertia)
end program
